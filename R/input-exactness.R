# How exact the events' places are.

uncertainty_names <- paste0(
  "^(public)?(coordinate|coord|location|position|positional|horizontal|spatial|gps)?",
  "(uncertainty|accuracy)(in)?(m|meters|metres|km)?$"
)

# The greatest uncertainty that each row states, in metres; NULL if no column has any.
stated_uncertainty <- function(marks) {
  plain <- plain_names(names(marks))
  found <- grepl(uncertainty_names, plain) & plain != "accuracy" & vapply(marks, is.numeric, NA)
  metres <- Map(`*`, lapply(marks[found], as.numeric), 1000^endsWith(plain[found], "km"))
  if (any(found)) do.call(pmax, c(unname(metres), na.rm = TRUE))
}

# Warns if the `points` are less exact than the pixels. Those `kept` are in the window.
notice_exactness <- function(points, kept, grid) {
  side <- max(grid$step)
  metres <- if (is_geographic(grid$crs)) {
    111e3
  } else {
    c(stats::na.omit(c(crs_metres(grid$crs), metres_in_unit(grid))), 1)[1]
  }
  blurred <- sum(points$uncertainty[kept] > side * metres, na.rm = TRUE)
  effect <- "Such events take the covariates of other places, which weakens every effect."
  if (blurred > 0) {
    warn_user(
      paste(
        "In `{points$input[1]}`, {blurred} event{?s} {?has/have} an uncertainty beyond a pixel's",
        "{signif(side * metres, 2)} m."
      ),
      paste(effect, "Drop them with `as_pattern(x, uncertainty = )`, or use a smaller `dimyx`.")
    )
  }
  pixels <- lattice_step(points) / side
  if (isTRUE(pixels >= 2)) {
    warn_user(
      paste(
        "The places of `{points$input[1]}` are rounded, or on a grid, to about",
        "{signif(pixels, 2)} pixels."
      ),
      paste(effect, "Average the covariates over cells of that size.")
    )
  }
}

# The lesser step of a lattice on which the points were given, in the units worked in; else NA.
lattice_step <- function(points) {
  given <- points$as_given
  if (NROW(given) < 20) {
    return(NA)
  }
  step <- function(k) {
    axis <- regular_axis(given[, k])
    if (is.null(axis) || axis$count < 4) NA else diff(axis$range) / axis$count
  }
  steps <- vapply(1:2, step, 1)
  if (anyNA(steps)) {
    return(NA)
  }
  moved <- points$xy[seq_len(nrow(given)), ]
  known <- is.finite(rowSums(moved))
  slopes <- stats::lm.fit(
    cbind(1, scale(given[known, ], scale = FALSE)), moved[known, ]
  )$coefficients
  min(sqrt(rowSums(slopes[-1, ]^2)) * steps)
}

# The points whose stated uncertainty is at most `limit` metres, or unknown.
exact_points <- function(points, limit) {
  check_positive(limit, "uncertainty")
  if (is.null(points$uncertainty)) {
    stop_input(
      "uncertainty", "needs a column of numbers, such as coordinateUncertaintyInMeters.",
      "Give your column that name."
    )
  }
  beyond <- (points$uncertainty > limit) %in% TRUE
  tell_user(paste0(
    "Dropped {sum(beyond)} row{?s} whose uncertainty is over {limit} m.",
    if (anyNA(points$uncertainty)) " Kept {sum(is.na(points$uncertainty))} that state none."
  ))
  which(!beyond)
}

# Which of the points `X` to keep, so that each cell has one of each label. `thin` is a raster, or
# the side of square cells. The most exact record is kept, or else the first.
thinned <- function(X, crs, thin, labels, uncertainty) {
  cells <- if (is.numeric(thin)) {
    check_positive(thin, "thin")
    paste(floor(X$x / thin), floor(X$y / thin))
  } else {
    layer <- read_covariates(thin, "thin")[[1]]
    if (!is_gridded(layer)) stop_input("thin", "must be a raster, or the side of a cell.")
    cell_numbers(layer, cbind(X$x, X$y), list(crs = crs, source = crs))
  }
  if (all(is.na(cells))) stop_input("thin", "is a raster that holds none of the events.")
  best <- order(uncertainty %||% seq_len(X$n))
  keys <- paste(cells, if (is.factor(labels)) as.integer(labels))
  kept <- sort(best[!duplicated(keys[best]) | is.na(cells[best])])
  tell_user(paste0(
    "Kept one record for each cell", if (is.factor(labels)) " and label",
    ", and dropped {X$n - length(kept)}.",
    if (anyNA(cells)) " Kept all {sum(is.na(cells))} beyond the raster."
  ))
  kept
}
