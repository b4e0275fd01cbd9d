"""The functions and classes behind the public names of `mapper`. Import them from there."""
