source(system.file("studies", "multi-structure-models.R", package = "coppice"), local = TRUE)
