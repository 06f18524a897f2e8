"""The browser front end: `panel serve dashboard`."""
