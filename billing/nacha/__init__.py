"""The bank files of the ACH network. Pure: no Django, database or clock."""
