"""Job lists, as text, in a workbook or in a DataFrame."""
