"""An interconnection that stays up, and keeps all that it has in one folder."""
