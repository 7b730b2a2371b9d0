# Real patterns, and real maps of other places, for the studies that need both.

# The patterns of real_patterns() and, with --data=FOLDER, those in the .rds files of its subfolder
# `patterns`. Each has events `X` and a map `Z` of about side x side pixels.
all_patterns <- function(side = 64) {
  files <- dir(file.path(option("data", tempdir()), "patterns"), "[.]rds$", full.names = TRUE)
  more <- lapply(stats::setNames(files, sub("[.]rds$", "", basename(files))), function(file) {
    data <- readRDS(file)
    Z <- Filter(function(Z) Z$type == "real", data$Z)[[1]]
    Z <- as.im(Z, W = Window(data$X), eps = sqrt(area(data$X)) / side)
    list(X = unique(data$X[!is.na(Z[data$X, drop = FALSE])]), Z = Z)
  })
  c(real_patterns(side), more)
}

# Elevation, slope and distances, each under the name of the pattern whose ground it shows.
real_maps <- function() {
  spain <- spatstat.data::clmfires.extra$clmcov100
  inner <- function(Z) Z[owin(c(581500, 584500), c(675500, 678000))]
  forest <- spatstat.data::gorillas.extra[c("elevation", "slopeangle", "waterdist")]
  maps <- c(
    spatstat.data::bei.extra, spain[c("elevation", "slope")], lapply(forest, inner),
    list(murchison_data()$Z)
  )
  stats::setNames(maps, rep(c("bei", "lightning", "gorillas", "murchison"), c(2, 2, 3, 1)))
}

# A function that draws the normal scores of a cropped and flipped real map of another place than
# `pattern`'s, on the pixels of `Z`.
real_placebo_source <- function(Z, pattern, maps = real_maps()) {
  maps <- maps[names(maps) != pattern]
  function() {
    values <- maps[[sample(length(maps), 1)]]$v
    if (stats::runif(1) < 0.5) values <- t(values)
    values[is.na(values)] <- stats::median(values, na.rm = TRUE)
    share <- stats::runif(1, 0.6, 1)
    crop <- function(axis) {
      length <- (dim(values)[axis] - 1) * share
      first <- stats::runif(1, 1, dim(values)[axis] - length)
      index <- round(first + seq(0, length, length.out = Z$dim[axis]))
      if (stats::runif(1) < 0.5) rev(index) else index
    }
    known <- !is.na(Z$v)
    Z$v[known] <- stats::qnorm(rank(values[crop(1), crop(2)][known]) / (sum(known) + 1))
    Z
  }
}
