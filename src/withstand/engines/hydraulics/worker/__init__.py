"""What runs in the toolkit's child process.

It imports only the standard library, and its own modules by relative names, so that it starts
without the rest of Withstand. Nodes and links go by EPANET's index, which starts at 1.
"""
