"""The workbench in the browser. It turns forms into commands, and shows what those write."""
