# Covariates as values at the sites.

# What Rust smooths over: a matrix of the continuous `values`, and each site's
# combination of categories as `levels`, a row of the data frame `categories`.
# With no continuous covariate, `values` is a column of zeros. Sites may have `weights`.
covariate_table <- function(columns, arg = "covariate", sites = length(columns[[1]]),
                            periods = NULL, kernel = TRUE) {
  Map(check_covariate, columns, names(columns), arg)
  continuous <- Filter(is.numeric, columns)
  check_limit(
    length(continuous), if (kernel) "covariates" else "candidates", arg, "continuous covariates",
    "Select among them with `explain_pattern()`, or combine them with `covariate_pca()`."
  )
  if (kernel && length(continuous) > 1) notice_long_tails(continuous)
  table <- table_of(columns, arg, sites, periods)
  if (length(continuous) > 1 && is_collinear(table$values)) {
    stop_input(arg, "has collinear layers: one is a linear function of the others.", "Drop one.")
  }
  table
}

# The determinant falls with the number of covariates, so many are judged by the least eigenvalue.
is_collinear <- function(values) {
  spreads <- eigen(stats::cor(values), TRUE, only.values = TRUE)$values
  (if (length(spreads) <= limits$covariates) prod(spreads) else min(spreads)) < 1e-10
}

check_covariate <- function(values, name, arg) {
  if (is.factor(values)) values <- as.integer(values)
  ends <- c(min(values), max(values))
  if (any(abs(ends) > 1e35)) {
    stop_input(
      arg, "has infinite (Inf) or enormous values in {.val {name}}.",
      "Set them to NA, as with `as_covariate(x, nodata = {signif(ends[which.max(abs(ends))], 7)})`."
    )
  }
  if (is_constant(ends)) {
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
  grid <- grid_blocks(domain$grid)[[1]]
  sites <- unique(round(seq(1, length(grid$pixels), length.out = 1009)))
  values <- values[sites, , drop = FALSE]
  centres <- scale(do.call(cbind, site_centres(grid, sites)), scale = FALSE)
  design <- cbind(1, sweep(values, 2, colMeans(values)), apply(values, 2, rank))
  if (all(colSums(qr.resid(qr(design), centres)^2) <= 1e-3 * colSums(centres^2))) {
    warn_user(
      "The covariates determine the location, so any intensity is a function of them.",
      "The null hypothesis is then always true, and a large p-value means nothing."
    )
  }
}

# The same, without the checks that a kernel needs.
table_of <- function(columns, arg, sites, periods) {
  continuous <- Filter(is.numeric, columns)
  # Set in this way, the values of one large raster share its memory.
  values <- if (length(continuous) == 1) continuous[[1]] else unlist(continuous, use.names = FALSE)
  values <- `attributes<-`(values %||% numeric(sites), list(
    dim = c(sites, max(1, length(continuous)))
  ))
  periods <- unname(periods[names(continuous)])
  c(
    list(values = values, names = names(columns), continuous = names(continuous)),
    if (!all(is.na(periods))) list(periods = replace(periods, is.na(periods), 0)),
    category_codes(Filter(is.factor, columns), arg)
  )
}

is_constant <- function(values) {
  if (is.factor(values)) values <- as.integer(values)
  ends <- c(min(values), max(values))
  all(is.finite(ends)) && diff(ends) <= max(1e-13 * abs(ends), 1e-35)
}
