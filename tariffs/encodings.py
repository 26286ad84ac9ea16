import re

# What another code page, or UTF-8, looks like when it is read as Windows-1252.
NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\x00-\x7f\xa0]{5}|[ÃÂ][^\x00-\x7fÀ-ÿ]|â€|[a-z][ƒ†‡ˆ‰¤¥¦¨¬¯¸¹³£][a-z]")
