"""The one comparison of an export with a workshop, for the page, `import --since` and `sync`."""
