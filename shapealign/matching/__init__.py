"""Find points that correspond across a collection: landmarks, matched points and dense meshes."""
