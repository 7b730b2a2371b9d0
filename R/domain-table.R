# Covariates as values at the sites.

# The grid for a window, cut to where all layers are known, and their values.
# `lost` is the share of the window that was cut.
rasterise <- function(window, layers, dimyx = NULL, crs = NULL) {
  images <- Filter(spatstat.geom::is.im, layers)
  for (image in images) check_same_units(image, window, "covariate", "the window")
  grid <- pixel_grid(window, images, dimyx)
  grid$crs <- crs
  columns <- lapply(layers, layer_values, grid, "covariate")
  # A raster may stop up to half a pixel short of the window without loss.
  short <- any(grid$frame * c(-1, 1) > c(0, grid$shape[1], 0, grid$shape[2]) + 0.501)
  lost <- if (short) 1 - length(grid$pixels) * pixel_area(grid) / spatstat.geom::area(window) else 0
  if (any(vapply(columns, anyNA, logical(1)))) {
    known <- stats::complete.cases(columns)
    lost <- 1 - (1 - max(lost, 0)) * mean(known)
    grid$pixels <- grid$pixels[known]
    columns <- lapply(columns, `[`, known)
  }
  if (length(grid$pixels) < 4) {
    stop_input(
      if (length(layers) > 0) "covariate" else "X",
      "has fewer than 4 pixels in the window that are not missing (NA).",
      "Check that it covers the window, or give a larger `dimyx`."
    )
  }
  list(grid = grid, columns = columns, lost = max(lost, 0))
}

# A numeric vector or a factor, with one value for each site.
layer_values <- function(layer, grid, arg) {
  values <- if (spatstat.geom::is.im(layer)) {
    reshape_cells(resample(layer$v, layer, grid), function(v) v[grid$pixels])
  } else if (!is.null(attr(layer, "regions"))) {
    inside <- function(window) grid$pixels %in% pixels_in(grid, window)
    region_factor(lapply(attr(layer, "regions")(grid$crs), inside))
  } else {
    centres <- site_centres(grid)
    blaming(arg, "failed when called as function(x, y)", layer(centres$x, centres$y))
  }
  if (length(values) != length(grid$pixels)) {
    stop_input(arg, "must return one value for each location.", "Try `Vectorize()`.")
  }
  if (is.factor(values) || is.logical(values) || is.character(values)) {
    return(as.factor(values))
  }
  if (!is.numeric(values)) stop_input(arg, "must have numbers or categories as its values.")
  as.numeric(values)
}

# What Rust smooths over: a matrix of the continuous `values`, and each site's
# combination of categories as `levels`, a row of the data frame `categories`.
# With no continuous covariate, `values` is a column of zeros. Sites may have `weights`.
covariate_table <- function(columns, arg = "covariate", sites = length(columns[[1]])) {
  Map(check_covariate, columns, names(columns), arg)
  continuous <- Filter(is.numeric, columns)
  check_limit(
    length(continuous), "covariates", arg, "continuous covariates",
    "Combine them with `covariate_pca()`."
  )
  values <- unlist(continuous, use.names = FALSE) %||% numeric(sites)
  dim(values) <- c(sites, max(1, length(continuous)))
  if (ncol(values) > 1 && det(stats::cor(values)) < 1e-10) {
    stop_input(arg, "has collinear layers: one is a linear function of the others.", "Drop one.")
  }
  c(
    list(values = values, names = names(columns), continuous = names(continuous)),
    category_codes(Filter(is.factor, columns), arg)
  )
}

check_covariate <- function(values, name, arg) {
  if (is.factor(values)) values <- as.integer(values)
  ends <- c(min(values), max(values))
  if (any(abs(ends) > 1e35)) {
    stop_input(arg, "has infinite (Inf) or enormous values in {.val {name}}.", "Set them to NA.")
  }
  if (diff(ends) <= max(1e-13 * abs(ends), 1e-35)) {
    stop_input(arg, "is constant in the window: {.val {name}} can explain nothing.")
  }
}

category_codes <- function(factors, arg) {
  if (length(factors) == 0) {
    return(NULL)
  }
  levels <- 1L
  for (column in factors) {
    joint <- (levels - 1) * nlevels(column) + as.integer(column)
    levels <- match(joint, sort(unique(joint)))
    check_limit(max(levels), "categories", arg, "categories", "Merge some of them.")
  }
  first <- match(seq_len(max(levels)), levels)
  categories <- lapply(factors, function(column) droplevels(column[first]))
  list(levels = levels, categories = data.frame(categories, check.names = FALSE))
}

# Adds rows of no weight, at which an estimate is wanted.
extend_table <- function(table, values, levels) {
  table$weights <- c(table$weights %||% rep(1, nrow(table$values)), numeric(nrow(values)))
  table$values <- rbind(table$values, values)
  table$levels <- c(table$levels, levels)
  table
}

# The covariates at some rows, as the user knows them.
table_frame <- function(table, values, levels) {
  continuous <- stats::setNames(
    as.data.frame(values)[seq_along(table$continuous)], table$continuous
  )
  categories <- table$categories[levels, , drop = FALSE]
  data.frame(c(continuous, categories), check.names = FALSE)[table$names]
}

# Warns if x and y can both be read off the covariates, or off their ranks.
warn_if_location <- function(domain) {
  values <- domain$table$values
  if (ncol(values) < 2) {
    return(invisible())
  }
  sites <- unique(round(seq(1, nrow(values), length.out = 1009)))
  values <- values[sites, , drop = FALSE]
  centres <- scale(do.call(cbind, site_centres(domain$grid, sites)), scale = FALSE)
  design <- cbind(1, sweep(values, 2, colMeans(values)), apply(values, 2, rank))
  if (all(colSums(qr.resid(qr(design), centres)^2) <= 1e-3 * colSums(centres^2))) {
    warn_user(
      "The covariates determine the location, so any intensity is a function of them.",
      "The null hypothesis is then always true, and a large p-value means nothing."
    )
  }
}
