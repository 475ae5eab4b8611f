"""From files to checked tables to engine inputs."""
