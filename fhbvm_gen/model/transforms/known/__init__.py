"""The routes by which `input_derivatives` replaces a derivative of a function of time and the inputs."""
