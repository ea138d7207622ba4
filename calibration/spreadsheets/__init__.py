"""Tables as people save them. `tables` reads one in four steps.

1. `sheets` cuts the file into cells, in each way that it could be meant.
2. `layout` picks the reading and the row with the most known names, joins the `header_rows`, and
   sets `summaries` and remarks apart from the runs.
3. `meanings` gives each column its quantity, by the `vocabulary`, and reads its `cells`.
4. `remarks` fills what is still empty from the titles.

What is known is data: `columns` has the quantities and their names, and `words` the spellings.
"""
