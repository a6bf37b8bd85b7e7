"""The keys of a study file, and their types. The classes that take them check their values."""
