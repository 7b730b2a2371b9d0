#' Do two or more patterns differ?
#'
#' Tests whether patterns have the same spatial distribution, whatever their
#' numbers of events. With `covariate`, it asks whether they have the same
#' distribution of covariate values.
#'
#' @details
#' With covariates, the statistic is that of Borrajo et al. (2020). Let
#' \eqn{\hat f_a = g^* \hat\rho_a / n_a} be the density of the covariates at the
#' events of pattern \eqn{a} (see [intensity_covariate()]), and \eqn{\psi_{ab}} its
#' mean over the events of pattern \eqn{b}. Then
#' \deqn{T = \psi_{11} + \psi_{22} - \psi_{12} - \psi_{21}.}{T =
#'   psi_11 + psi_22 - psi_12 - psi_21.}
#' It sees only differences that show in the covariates. Without covariates,
#' \eqn{T} is the integrated squared difference between the edge-corrected
#' densities of [intensity_spatial()].
#'
#' For more than two patterns, \eqn{T} is the mean over all pairs, weighted by
#' \eqn{n_a n_b}. Each pair is also tested by itself, and those p-values are
#' adjusted by Holm's method; with many patterns that needs a large `nsim`.
#'
#' All calibrations assume independent events, and reject too often on clustered
#' patterns.
#'
#' * `"bootstrap"` draws each pattern from the pooled fit, with a Poisson size of
#'   its own mean. (The paper draws every size from the pooled total, which rejects
#'   a true hypothesis far too often.)
#' * `"permutation"` deals the pooled events out again. It is exact for Poisson
#'   patterns if the bandwidths do not depend on the labels, as by default.
#' * `"asymptotic"` is the paper's Theorem 2.1, with \eqn{K(0) / (n h)} in the mean.
#'   It needs a continuous covariate, and is conservative for small patterns of like
#'   size. For several patterns the overall p-value is the least adjusted one.
#'
#' @inheritParams intensity_covariate
#' @param X The first pattern, in any form that [as_pattern()] takes; or a list of
#'   patterns; or one pattern whose marks give each event's group.
#' @param Y `NULL`, or the second pattern. Patterns in different windows are
#'   compared on the intersection, with a warning.
#' @param covariate `NULL`, or covariates in any form that [as_covariate()] takes.
#' @param method A string: the calibration.
#' @param nsim An integer: the number of replicates.
#' @param bw `NULL`, one bandwidth for all patterns, or a list with one for each; see
#'   [intensity_covariate()]. Without covariates, a bandwidth is a 2 by 2 matrix, a
#'   standard deviation or `"plugin"`. A selector is applied to each pattern. The
#'   default is `"boot"`, or `"plugin"` for several covariates. For permutation, and
#'   without covariates, the default is instead selected on the pooled events and
#'   widened to suit the patterns' sizes.
#' @param pilot `NULL`, or the bandwidth of the pooled fit for the bootstrap. By
#'   default it is selected on the pooled events.
#' @param bwref `NULL`, or the bandwidth of \eqn{g^*}, which all patterns share. By
#'   default its variance is the mean of theirs.
#' @param reselect Logical. With one continuous covariate, select each pattern's own
#'   bandwidth again on each replicate? Holding it fixed is a few times faster, but
#'   rejects too often for small patterns. Bandwidth matrices
#'   are always held fixed.
#' @param by `NULL`, or a string naming the column of `X` that gives the groups. It is
#'   not needed if only one column is a factor or text.
#' @return An `htest` of class `pattern_comparison`, which also has `replicates`; the
#'   `sizes`; `bw`, a list with one for each pattern; `pilot` and `bwref`; and, for
#'   more than two patterns, the data frame `pairwise`. See
#'   [plot.pattern_comparison()] for where the patterns differ.
#' @references Borrajo, M. I., González-Manteiga, W. and Martínez-Miranda, M. D.
#'   (2020) Testing for significant differences between two spatial patterns using
#'   covariates.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' # Do fires of different causes start at different heights?
#' result <- compare_patterns(
#'   clmfires,
#'   covariate = clmfires.extra$clmcov100$elevation, by = "cause", nsim = 199
#' )
#' result
#' plot(result)
#'
#' # Locations alone
#' plot(compare_patterns(split(lansing)$hickory, split(lansing)$maple, nsim = 199))
#' @export
compare_patterns <- function(X, Y = NULL, ..., covariate = NULL,
                             method = c("bootstrap", "permutation", "asymptotic"), nsim = 999,
                             bw = NULL, pilot = NULL, bwref = NULL, reselect = TRUE, by = NULL,
                             window = NULL, dimyx = NULL) {
  check_dots(...)
  check_given("X")
  method <- choose_one(method, "method")
  check_replicates(nsim)
  check_flag(reselect, "reselect")
  labels <- c(label_of(substitute(X), "X"), if (!is.null(Y)) label_of(substitute(Y), "Y"))
  about <- label_of(substitute(covariate), "covariate")
  groups <- read_groups(X, Y, by, labels)
  layers <- if (!is.null(covariate)) read_covariates(covariate, name = covariate_name(about))
  domain <- with_table(pooled_domain(groups$sets, layers, window, dimyx, groups$args))
  names <- names(groups$sets)
  choices <- c(comparison_choices(domain, method, nsim, bw, pilot, bwref), reselect = reselect)
  if (!is.null(covariate)) warn_if_location(domain)

  run <- compare_groups(domain, seq_along(names), choices)
  pairwise <- if (length(names) > 2) pairwise_tests(domain, names, choices)
  if (method == "asymptotic" && !is.null(pairwise)) {
    run <- list(fields = list(statistic = run$fields$statistic), variances = run$variances)
    run$fields$p.value <- min(pairwise$p.adjusted)
  }
  shown <- function(variance) if (is.null(covariate)) variance else user_bandwidth(variance, domain)
  fields <- list(
    method = comparison_method(length(names), covariate, method),
    alternative = "the patterns have different distributions",
    data.name = paste0(
      paste(labels, collapse = " and "), if (!is.null(covariate)) paste(", with", about)
    ),
    sizes = stats::setNames(diff(c(0, domain$events$ends)), names),
    bw = stats::setNames(lapply(run$variances$bw, shown), names),
    bwref = shown(run$variances$bwref), pilot = shown(run$variances$pilot$bw), pairwise = pairwise,
    domain = domain[intersect(c("grid", "events", "table"), names(domain))],
    variances = run$variances
  )
  new_test(c(run$fields, fields), "pattern_comparison")
}

comparison_choices <- function(domain, method, nsim, bw, pilot, bwref) {
  count <- length(domain$events$ends)
  if (is.list(bw) && length(bw) != count) {
    stop_input("bw", "must be one bandwidth, or a list with one for each of the {count} patterns.")
  }
  if (method == "asymptotic" && length(domain$table$continuous) == 0) {
    stop_input("method", "can be \"asymptotic\" only with a continuous covariate.")
  }
  if (!is.null(pilot) && method != "bootstrap") stop_input("pilot", "is only for the bootstrap.")
  if (!is.null(bwref) && is.null(domain$table)) stop_input("bwref", "needs a covariate.")
  list(
    method = method, nsim = nsim, bw = if (is.list(bw)) bw else rep(list(bw), count),
    pilot = pilot, reference = reference_variance(bwref, domain)
  )
}

comparison_method <- function(count, covariate, method) {
  calibration <- c(
    bootstrap = "pooled smooth bootstrap", permutation = "permutation of the labels",
    asymptotic = "asymptotic normal limit"
  )
  paste0(
    "Comparison of ", count, " point patterns (distance between ",
    if (is.null(covariate)) "spatial" else "covariate", " densities; ", calibration[[method]], ")"
  )
}

# Tests the patterns numbered `members`, as if there were no others.
compare_groups <- function(domain, members, choices) {
  domain$events <- subset_groups(domain$events, members)
  variances <- group_variances(domain, choices$bw[members], choices)
  spatial <- is.null(domain$table)
  spec <- c(domain_spec(domain), variances)
  if (spatial) {
    spec$bw <- lapply(spec$bw, in_pixels, domain$grid)
    if (!is.null(spec$pilot)) spec$pilot$bw <- in_pixels(spec$pilot$bw, domain$grid)
  }
  if (choices$method == "asymptotic") {
    run <- rust(rs_pattern_test, spec, asymptotic = TRUE)
    z <- (run$observed - run$mean) / sqrt(run$variance)
    fields <- list(
      statistic = c(T = run$observed), parameter = c(z = z), p.value = stats::pnorm(-z),
      replicates = numeric(), moments = c(mean = run$mean, sd = sqrt(run$variance))
    )
  } else {
    spec$selectors <- repeated_selectors(domain, choices$bw[members], choices)
    run <- rust(rs_pattern_test, spec, seed = draw_seed())
    run$area <- if (spatial) pixel_area(domain$grid) else 1
    fields <- distance_fields(calibrated(run, run_job(run$job, choices$nsim)))
  }
  list(fields = fields, variances = variances)
}

# The selector that each pattern's replicates use, or ""; NULL if none has one.
repeated_selectors <- function(domain, bw, choices) {
  if (!choices$reselect || length(domain$table$continuous) != 1) {
    return(NULL)
  }
  name <- function(bw) {
    if (is.null(bw) && choices$method == "bootstrap") bw <- "boot"
    if (is.character(bw)) choose_one(bw, "bw", selectors) else ""
  }
  # "nrd0" looks only at the pixels.
  names <- sub("nrd0", "", vapply(bw, name, character(1)))
  if (any(nzchar(names))) names
}

# Each pattern's bandwidth, that of g*, and the pilot's.
group_variances <- function(domain, bw, choices) {
  spatial <- is.null(domain$table)
  rows <- group_rows(domain$events)
  variance <- function(bw, arg, rows = TRUE) {
    if (!spatial) {
      sites <- domain$events$sites[rows]
      return(covariate_variance(bw %||% default_selector(domain), domain, arg, sites = sites))
    }
    if (is_numbers(bw) && bw > 0) bw <- diag(c(bw)^2, 2)
    spatial_variance(bw %||% "plugin", domain, arg, rows)
  }
  pooled <- if (spatial || choices$method == "permutation") vapply(bw, is.null, logical(1))
  own <- setdiff(seq_along(bw), which(as.logical(pooled)))
  variances <- vector("list", length(bw))
  variances[own] <- Map(variance, bw[own], "bw", rows[own])
  if (any(pooled)) {
    # With one spatial bandwidth, the smoothing biases of the patterns cancel.
    sizes <- if (spatial) rep(1 / mean(1 / lengths(rows)), length(rows)) else lengths(rows)
    dim <- if (spatial) 2 else length(domain$table$continuous)
    widening <- (sum(lengths(rows)) / sizes)^((dim > 0) * 2 / (dim + 4))
    variances[pooled] <- lapply(widening[pooled], `*`, variance(NULL, "bw"))
  }
  list(
    bw = variances, bwref = if (!spatial) choices$reference %||% mean_matrix(variances),
    pilot = if (choices$method == "bootstrap") {
      smoothing(variance(choices$pilot, "pilot"), choices$reference)
    }
  )
}

mean_matrix <- function(matrices) Reduce(`+`, matrices) / length(matrices)

pairwise_tests <- function(domain, names, choices) {
  pairs <- utils::combn(length(names), 2)
  tests <- apply(pairs, 2, function(pair) compare_groups(domain, pair, choices)$fields)
  p_values <- vapply(tests, `[[`, numeric(1), "p.value")
  data.frame(
    first = names[pairs[1, ]], second = names[pairs[2, ]],
    statistic = vapply(tests, `[[`, numeric(1), "statistic"),
    p.value = p_values, p.adjusted = stats::p.adjust(p_values, "holm")
  )
}
