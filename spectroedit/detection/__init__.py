"""Finding damage, and sounds like a marked one."""
