"""What all parts of SBN-ES share: its parameters, the box, the links and the form of a phase."""
