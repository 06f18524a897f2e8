"""The stages of reading a list of sites: tables from files, columns from headings, values from cells."""
