"""From a folder or a workbook to a Scenario and back, and the dotted keys that name its parts."""
