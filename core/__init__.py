"""Mathematics and file formats: arrays or bytes in, frozen results out."""
