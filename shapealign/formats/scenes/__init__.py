"""Scene formats, whose meshes are placed by transforms. A copy hangs the scene from a new one."""
