# conda env create && conda activate sfn-planner && panel serve dashboard --address localhost
name: sfn-planner
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  # pyproject.toml is the one list of dependencies, and they all come as wheels.
  - pip:
      - -e .[test]
