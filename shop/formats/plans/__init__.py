"""Plan files, and the tables and workbooks that go to the floor."""
