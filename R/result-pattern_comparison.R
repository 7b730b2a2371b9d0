#' Where do the patterns differ?
#'
#' `plot()` shows each pattern's density, where they differ, and the statistic among
#' its replicates. For one continuous covariate the densities are curves, drawn
#' thick where that pattern differs significantly from the rest. Otherwise they are
#' maps, outlined in dark red where the pattern has significantly more than its share
#' of the events, and in dark blue where it has fewer. `residuals()` gives the scores
#' behind this.
#'
#' @details
#' A pattern's score is its kernel sum, less its share of the pooled sum, over the
#' standard deviation under permutation of the labels. All patterns use the mean of
#' their bandwidths. The threshold is what the largest absolute score, over all places
#' and patterns, reaches in a share `alpha` of the permutations. So if the patterns
#' do not differ, the chance that anything is marked is `alpha`. The permutations
#' come from a fixed stream, so a result always gives the same plot. With
#' `clusters = "any"` the threshold is raised by the factor by which clustering within the
#' reach raises the scores' standard deviation.
#'
#' @param x,object The result of [compare_patterns()].
#' @param as A string: the class of the maps.
#' @param row.names,optional Ignored; required by the generic.
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @param alpha A number: the family-wise significance level.
#' @param nsim An integer: the number of permutations.
#' @param ... For `plot()`, graphical arguments for the densities. For `residuals()`,
#'   must be empty.
#' @return `residuals()` returns a score for each pattern, with the threshold as
#'   attribute `critical`: as columns of a data frame, beside the covariate, or as a
#'   list of `im`. `as.data.frame()` has each pattern's density and score at each place.
#'   `plot()` returns `x`, invisibly.
#' @section Patterns with their own maps:
#' After [per_pattern()], `plot()` shows each pattern's own response beside the shared one,
#' on a scale that removes their totals; of many patterns, the five that differ most.
#' `as.data.frame()` gives those curves, and `residuals()` the maps of each pattern about the
#' shared response.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- compare_patterns(amacrine, covariate = "x", nsim = 99)
#' head(residuals(result))
#' plot(result)
#' @rdname plot.pattern_comparison
#' @export
residuals.pattern_comparison <- function(object, ..., alpha = 0.05, nsim = 499,
                                         as = c("im", "terra", "stars")) {
  check_dots(...)
  as <- choose_one(as, "as")
  object <- migrated(object)
  check_probability(alpha, "alpha")
  check_replicates(nsim)
  domain <- object$domain
  events <- domain$events
  probes <- comparison_probes(domain)
  bw <- mean_matrix(object$variances$bw)
  table <- if (is.null(domain$table)) {
    bw <- in_pixels(bw, domain$grid)
    list(values = rbind(cbind(events$x, events$y), probes$values))
  } else {
    list(
      values = rbind(domain$table$values[events$sites, , drop = FALSE], probes$values),
      levels = c(domain$table$levels[events$sites], probes$levels), periods = domain$table$periods
    )
  }
  events$sites <- seq_along(events$sites)
  request <- list(table = table_part(table), events = events_part(events), bw = bw, seed = 0)
  local <- rust(rs_local_scores, request)
  scores <- matrix(local$scores, ncol = length(object$sizes))
  scores <- stats::setNames(as.data.frame(scores), names(object$sizes))
  shaped <- if (is.null(probes$grid)) {
    cbind(table_frame(domain$table, probes$values, NULL), scores)
  } else {
    spatstat.geom::as.solist(lapply(scores, grid_image, grid = probes$grid))
  }
  widening <- sqrt(max(object[["inflation"]], 1))
  attr(shaped, "critical") <- widening * critical_value(run_job(local$job, nsim), alpha)
  check_unused(c(as = is.data.frame(shaped) && as != "im"), "when the scores are curves")
  as_map(shaped, as, "score")
}

#' @rdname plot.pattern_comparison
#' @export
plot.pattern_comparison <- function(x, ..., alpha = 0.05, nsim = 499, which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  scores <- residuals(x, alpha = alpha, nsim = nsim)
  shown <- if (is.data.frame(scores)) density_curve_panels else density_map_panels
  draw_panels(c(shown(x, scores), list(test = calibration_panel(x))), which, ...)
  invisible(x)
}

# Where the patterns are compared: along one covariate, or on a grid of at most
# about 200 pixels a side.
comparison_probes <- function(domain) {
  table <- domain$table
  if (length(table$names) == 1 && is.null(table$levels)) {
    return(curve_rows(table, 512))
  }
  fine <- domain$grid
  stride <- max(1, round(sqrt(length(fine$pixels)) / 150))
  grid <- utils::modifyList(
    uncut(fine), list(shape = ceiling(fine$shape / stride), step = fine$step * stride)
  )
  column <- rep(seq_len(grid$shape[1]) - 1, each = grid$shape[2]) * stride + stride %/% 2
  row <- rep(seq_len(grid$shape[2]) - 1, grid$shape[1]) * stride + stride %/% 2
  sites <- site_of(fine, column, row)
  grid$pixels <- which(!is.na(sites))
  sites <- sites[grid$pixels]
  if (is_cut(fine)) sites <- largest_pieces(fine$pixels, site_shares(fine))[sites]
  values <- if (is.null(table)) {
    cbind(column, row)[grid$pixels, , drop = FALSE] + 0.5
  } else {
    table$values[sites, , drop = FALSE]
  }
  list(grid = grid, values = values, levels = table$levels[sites])
}

#' @rdname plot.pattern_comparison
#' @export
as.data.frame.pattern_comparison <- function(x,
                                             row.names = NULL, # nolint: object_name_linter.
                                             optional = FALSE, ...) {
  x <- migrated(x)
  scores <- residuals(x, nsim = 1)
  if (is.data.frame(scores)) {
    places <- scores[1]
    values <- list(density = c(density_curves(x, scores[[1]])), score = unlist(scores[-1]))
  } else {
    grid <- x$domain$grid
    places <- data.frame(site_centres(grid))
    at <- function(image) image[as.list(places), drop = FALSE]
    density <- unlist(lapply(seq_along(scores), site_density, test = x))
    values <- list(density = density, score = unlist(lapply(scores, at)))
  }
  pattern <- rep(names(x$sizes), each = nrow(places))
  data.frame(pattern, places, values, row.names = NULL, check.names = FALSE)
}
