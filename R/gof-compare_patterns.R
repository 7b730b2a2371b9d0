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
#' @eval clusters_section()
#' @section Clustered events:
#' With `clusters = "any"` the patterns may cluster, together or apart, within `reach`; see
#' [gof_covariate()]. With covariates the test looks for a difference in their mean, spread or skew
#' at the events, or in the shares of their categories.
#'
#' With `clusters = "within"`, `X` and `Y` are two groups of independent patterns, such as the years
#' of two decades. Each is a list of patterns, or dated events that `by = "year"` cuts. For more
#' groups, `X` is a list of such lists. Each pattern is one observation, and a replicate deals whole
#' patterns to the groups. Two groups need about four patterns each, in order of time. See
#' [per_pattern()], also for years that resemble their neighbours. Plots or tissues, each with its
#' own window and maps, are compared by their responses; see [samples].
#'
#' @section Each pattern's own maps:
#' With [per_pattern()] maps the question is whether the patterns respond alike, each to its own
#' covariates: did the events behave differently, or was only the weather different? Without
#' `clusters`, replicates are drawn from a shared response with each pattern's total kept, whichever
#' `method` is named. `by_pattern` has each one's part, and up to twelve patterns are also compared
#' in pairs.
#'
#' @section Independent events:
#' Without `clusters`, `method` chooses how the p-value is found.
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
#' @param clusters `NULL` for independent events, or the string `"any"` or `"within"`.
#' @inheritParams gof_model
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
#'   not needed if only one column is a factor or text. With `"within"` it gives the periods, or
#'   the samples, which may take several columns.
#' @param group `NULL`; or for [samples], the name of the column of groups, or a vector with each
#'   sample's.
#' @return An `htest` of class `pattern_comparison`, which also has `replicates`; the
#'   `dispersion`; with `clusters`, the `reach` and `by_reach`; the `sizes`;
#'   `bw`, a list with one for each pattern; `pilot` and `bwref`; and, for
#'   more than two patterns, the data frame `pairwise`. See
#'   [plot.pattern_comparison()] for where the patterns differ.
#'
#'   Its data frame `differences` shows what the data rule out. It has each pattern's mean place, or
#'   its mean covariates, less those of the first pattern, with a 95 % interval from `lo` to `hi`.
#'   For patterns with their own maps it has the differences in slope, if there are at most 48.
#'   Patterns can differ in other ways than these.
#' @references Borrajo, M. I., González-Manteiga, W. and Martínez-Miranda, M. D.
#'   (2020) Testing for significant differences between two spatial patterns using
#'   covariates.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' # Do fires of different causes start at different heights?
#' result <- compare_patterns(
#'   clmfires,
#'   covariate = clmfires.extra$clmcov100$elevation, by = "cause", clusters = "any"
#' )
#' result
#' plot(result)
#'
#' # Locations alone
#' trees <- split(lansing)
#' plot(compare_patterns(trees$hickory, trees$maple, clusters = "any", reach = 0.06))
#' @export
compare_patterns <- function(X, Y = NULL, ..., covariate = NULL,
                             method = c("bootstrap", "permutation", "asymptotic"), nsim = 999,
                             bw = NULL, pilot = NULL, bwref = NULL, reselect = TRUE, by = NULL,
                             window = NULL, dimyx = NULL, clusters = NULL, reach = NULL,
                             baseline = NULL, crs = NULL, times = NULL, group = NULL,
                             subject = NULL, type = NULL) {
  check_dots(...)
  check_given("X")
  call <- match.call()
  method <- choose_one(method, "method")
  check_replicates(nsim)
  check_flag(reselect, "reselect")
  needless <- c("method", "pilot", "reselect")
  check_any_clusters(check_clusters(clusters), reach, names(call), needless)
  if (!is.null(clusters)) method <- c(any = "far pairs", within = "dealt")[[clusters]]
  labels <- c(label_of(substitute(X), "X"), if (!is.null(Y)) label_of(substitute(Y), "Y"))
  about <- if (!is.null(covariate)) label_of(substitute(covariate), "covariate")
  name <- paste(c(paste(labels, collapse = " and "), about), collapse = ", with ")
  area <- study_area(window, dimyx, baseline, crs, by, times, clusters)
  choices <- list(
    method = method, nsim = nsim, bw = bw, pilot = pilot, bwref = bwref, reselect = reselect,
    reach = reach
  )
  design <- list(group = group, subject = subject, type = type)
  covariates <- stats::setNames(list(covariate), covariate_name(about %||% "Z"))
  named <- names_samples(covariates, area, design)
  if (area$within) {
    groups <- if (is.null(group) || !is.null(Y)) replicated_groups(X, Y, labels) else list(X)
    if (named || are_sample_groups(groups, covariates, area)) {
      check_unused(c(bwref = !is.null(bwref)), "to samples")
      data <- read_sample_data(groups, covariates, area, design)
      return(with_call(compare_samples(data, choices, name), call))
    }
    return(with_call(compare_replicated(groups, covariate, area, choices, about, name), call))
  }
  study <- recorded(comparison_study(X, Y, covariate, area, labels, about))
  compared <- if (study$own) {
    compare_responses(study, choices, name)
  } else {
    compare_densities(study, choices, name)
  }
  result <- with_dispersion(compared$result, compared$dispersion, if (is.null(clusters)) {
    comparison_step(study, compared$dispersion, compared$result$p.value, call, needless)
  })
  with_call(result, call)
}

# The calibration that suits patterns whose events are not independent.
comparison_step <- function(study, dispersion, p_value, call, needless) {
  if (isTRUE(dispersion$shared) && !(dispersion$own > suspect_dispersion && p_value <= 0.05)) {
    changes <- list(method = "permutation")
    text <- "permute the labels"
    return(new_step(text, amended_call("compare_patterns", call, "pilot", changes)))
  }
  periods <- lapply(study$sets, dating_arguments)
  dated <- !is.null(call$Y) && !study$own && identical(periods[[1]], periods[[2]])
  clusters_step("compare_patterns", call, needless, if (dated) periods[[1]])
}

comparison_choices <- function(domain, choices) {
  count <- length(domain$events$ends)
  bw <- choices[["bw"]]
  if (is.list(bw) && length(bw) != count) {
    stop_input("bw", "must be one bandwidth, or a list with one for each of the {count} patterns.")
  }
  if (choices$method == "asymptotic" && length(domain$table$continuous) == 0) {
    stop_input("method", "can be \"asymptotic\" only with a continuous covariate.")
  }
  unpiloted <- choices$method %in% c("permutation", "asymptotic")
  check_unused(c(pilot = !is.null(choices$pilot) && unpiloted), "to method {.val {choices$method}}")
  check_unused(c(bwref = !is.null(choices$bwref) && is.null(domain$table)), "without a covariate")
  choices[["bw"]] <- if (is.list(bw)) bw else rep(list(bw), count)
  c(choices, list(reference = reference_variance(choices$bwref, domain)))
}

comparison_method <- function(count, covariate, method) {
  space <- if (is.null(covariate)) "spatial" else "covariate"
  calibration <- c(
    bootstrap = "pooled smooth bootstrap", permutation = "permutation of the labels",
    asymptotic = "asymptotic normal limit"
  )
  about <- if (method == "dealt") {
    paste0(space, " densities; whole patterns dealt to the groups; clusters within patterns")
  } else if (method == "far pairs") {
    paste0(space, " densities; ", far_pairs_method)
  } else {
    paste0("distance between ", space, " densities; ", calibration[[method]])
  }
  paste0("Comparison of ", count, " point patterns (", about, ")")
}

# Tests the patterns numbered `members`, as if there were no others.
compare_groups <- function(domain, members, choices, profile = TRUE) {
  domain$events <- subset_groups(domain$events, members)
  variances <- group_variances(domain, choices[["bw"]][members], choices)
  fields <- if (choices$method == "asymptotic") {
    normal_comparison(domain, variances)
  } else if (choices$method == "far pairs") {
    test <- far_pairs_test(domain, variant("alike"), choices$reach, choices$nsim, profile = profile)
    c(test$fields, list(cautions = test$cautions))
  } else {
    selectors <- repeated_selectors(domain, choices[["bw"]][members], choices)
    simulated_comparison(domain, variances, selectors, choices$nsim)
  }
  list(fields = fields, variances = variances)
}

pairwise_tests <- function(names, test) {
  pairs <- utils::combn(length(names), 2)
  tests <- apply(pairs, 2, test)
  p_values <- vapply(tests, `[[`, numeric(1), "p.value")
  data.frame(
    first = names[pairs[1, ]], second = names[pairs[2, ]],
    statistic = vapply(tests, `[[`, numeric(1), "statistic"),
    p.value = p_values, p.adjusted = stats::p.adjust(p_values, "holm")
  )
}

density_comparison <- function(domain, names, choices, name) {
  overall <- compare_groups(domain, seq_along(names), choices)
  choices$reach <- overall$fields$reach
  pair <- function(members) compare_groups(domain, members, choices, FALSE)$fields
  pairwise <- if (length(names) > 2) pairwise_tests(names, pair)
  if (choices$method == "asymptotic" && !is.null(pairwise)) {
    overall$fields <- list(statistic = overall$fields$statistic, p.value = min(pairwise$p.adjusted))
  }
  units <- event_units(domain, choices$reach)
  new_pattern_comparison(domain, names, choices, name, overall, pairwise, units)
}

# The events of one of the `units` may depend on each other.
new_pattern_comparison <- function(domain, names, choices, name, overall, pairwise, units) {
  variances <- overall$variances
  shown <- function(bw) if (is.null(domain$table)) bw else user_bandwidth(bw, domain)
  fields <- list(
    method = comparison_method(length(names), domain$table, choices$method),
    alternative = "the patterns have different distributions", data.name = name,
    sizes = stats::setNames(diff(c(0, domain$events$ends)), names),
    bw = stats::setNames(lapply(variances$bw, shown), names),
    bwref = shown(variances$bwref), pilot = shown(variances$pilot$bw), pairwise = pairwise,
    differences = mean_differences(domain, names, units),
    domain = stored_domain(domain), variances = variances
  )
  test <- overall$fields
  new_test(c(test[names(test) != "cautions"], fields), "pattern_comparison", test$cautions)
}

normal_comparison <- function(domain, variances) {
  request <- list(domain = domain_part(domain), bw = variances$bw, bwref = variances$bwref)
  outcome <- rust(rs_pattern_moments, request)
  z <- (outcome$observed - outcome$mean) / sqrt(outcome$variance)
  list(
    statistic = c(T = outcome$observed), parameter = c(z = z), p.value = stats::pnorm(-z),
    replicates = numeric(), moments = c(mean = outcome$mean, sd = sqrt(outcome$variance))
  )
}

simulated_comparison <- function(domain, variances, selectors, nsim) {
  spatial <- is.null(domain$table)
  scaled <- function(bw) if (spatial) lapply(bw, in_pixels, domain$grid) else bw
  outcome <- rust(rs_pattern_test, list(
    domain = domain_part(domain), bw = scaled(variances$bw),
    space = if (spatial) {
      variant("locations")
    } else {
      variant("covariates", bwref = variances$bwref, selectors = selectors)
    },
    resampling = if (is.null(variances$pilot)) {
      variant("permutation")
    } else {
      variant("bootstrap", pilot = scaled(variances$pilot))
    },
    seed = draw_seed()
  ))
  outcome$area <- if (spatial) pixel_area(domain$grid) else 1
  distance_fields(calibrated(outcome, run_job(outcome$job, nsim)))
}

# Each pattern about the pooled fit. If their shares of the pooled events vary no more than chance,
# whatever they gather in is `shared`, which permutation allows for.
comparison_dispersion <- function(result, method) {
  domain <- result$domain
  pooled <- if (is.null(domain$table)) {
    rep(1, length(domain$grid$pixels))
  } else {
    kernel_fit(domain$table, domain$events$sites, smoothing(result$variances$bwref, NULL))$rho
  }
  dispersion <- measure_dispersion(domain, site_intensity(domain, pooled))
  if (method == "permutation" || dispersion$excessive) {
    own <- measure_dispersion(domain, NULL)
    dispersion[c("excessive", "shared", "own")] <- list(
      own$excessive || method != "permutation", !own$excessive, own$value
    )
  }
  dispersion
}

# The patterns to compare, and whether they have their `own` maps.
comparison_study <- function(X, Y, covariate, area, labels, about) {
  X <- opened(X, "X")
  covariate <- opened_leaves(covariate, "covariate")
  covariates <- stats::setNames(list(covariate), covariate_name(about %||% "Z"))
  undivided <- is.null(Y) && (is.null(area$by) || isTRUE(area$by %in% calendar_units))
  if (!is.null(area$times) ||
    (undivided && length(time_axes(with_series(covariate, "covariate"))) > 0)) {
    dated <- dated_study(X, covariates, area)
    if (all(!is.null(dated), !undivided, !identical(area$by, area$times))) {
      stop_input(
        "times", "would compare the periods of `X`, and leave out `Y` or the groups of `by`.",
        "Compare groups on maps that they share, or give each its own with `per_pattern()`."
      )
    }
    if (!is.null(dated)) {
      return(c(split_study(X, dated$covariates, dated$area, dated$groups), own = TRUE))
    }
  }
  maps <- c(covariates, area)
  groups <- read_groups(X, Y, area$by, labels, has_own_maps(maps), map_names(maps), area$times)
  study <- split_study(X, covariates, area, groups)
  c(study, own = has_own_maps(c(study$covariates, study$area)))
}

compare_densities <- function(study, choices, name) {
  read <- function() {
    pooled_domain(study$sets, argument_layers(study$covariates), study$area, study$args)
  }
  # The baseline that patterns share cancels from their comparison, and matters only in g*.
  domain <- without_controls(with_table(recorded(read(), study$record)))
  choices <- comparison_choices(domain, choices)
  if (!is.null(domain$table)) warn_if_location(domain)
  result <- density_comparison(domain, names(study$sets), choices, name)
  list(result = result, dispersion = comparison_dispersion(result, choices$method))
}
