"""Each module's `report(data, pictures)` gives sections of docs/validation.md."""
