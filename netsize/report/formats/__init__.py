"""How results are written: terminal tables, CSV and JSON, the page, the workbook, and maps."""
