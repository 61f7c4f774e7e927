"""What is made without Sphinx, or from its result: notebooks, the wheel, figures and the PDF."""
