"""The query API: every table and plot derives from the stored predictions read here."""
