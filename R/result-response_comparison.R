# The comparison of responses is shown by each pattern's own fit.

# Each pattern's fit, with the bandwidth of the pooled one widened to suit its events. Those with
# no events are left out.
own_responses <- function(test, patterns = which(test$sizes > 0)) {
  fit <- test$fit
  table <- fit$domain$table
  one <- function(k) {
    rows <- block_sites(fit$domain$grid)[[k]]
    domain <- block_alone(fit$domain, k)
    domain$table <- table
    domain$table$values <- table$values[rows, , drop = FALSE]
    if (!is.null(table$levels)) {
      present <- sort(unique(table$levels[rows]))
      domain$table$levels <- match(table$levels[rows], present)
      domain$table$categories <- table$categories[present, , drop = FALSE]
    }
    domain$table$weights <- site_weights(domain)
    domain$X <- fit$X[[k]]
    count <- length(table$continuous)
    widening <- (sum(test$sizes) / test$sizes[[k]])^((count > 0) * 2 / (count + 4))
    own <- fit_response(
      domain, smoothing(fit$model$bw * widening, NULL), "reweight", names(test$sizes)[k]
    )
    # The factor that makes this pattern's curve comparable with the others'.
    own$scale <- sum(table$weights[rows]) / grid_size(domain$grid)
    with_clusters(own, fit[["clusters"]], NULL)
  }
  stats::setNames(lapply(patterns, one), names(test$sizes)[patterns])
}

#' @rdname plot.pattern_comparison
#' @export
as.data.frame.response_comparison <- function(x,
                                              row.names = NULL, # nolint: object_name_linter.
                                              optional = FALSE, ...) {
  x <- migrated(x)
  response_curves(own_responses(x), ...)
}

response_curves <- function(fits, ...) {
  curve <- function(fit, name) {
    rows <- as.data.frame(fit, ...)
    rates <- intersect(c("rho", "lo", "hi", "lo_simultaneous", "hi_simultaneous"), names(rows))
    rows[rates] <- rows[rates] / fit$scale
    cbind(pattern = name, rows)
  }
  do.call(rbind, c(unname(Map(curve, fits, names(fits))), make.row.names = FALSE))
}

#' @rdname plot.pattern_comparison
#' @export
residuals.response_comparison <- function(object, ..., as = c("im", "terra", "stars")) {
  check_dots(...)
  object <- migrated(object)
  fit <- object$fit
  test <- list(
    fit = fit, varcov = quiet_variance(fit$domain),
    choices = list(method = "bootstrap")
  )
  as_map(grid_image(fit$domain$grid, residual_map(test, 0)$image), choose_one(as, "as"), "residual")
}

#' @rdname plot.pattern_comparison
#' @export
plot.response_comparison <- function(x, ..., nsim = 199, which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  # Of many patterns, those that differ most from the rest.
  ranked <- order(-x$by_pattern$score)
  fits <- own_responses(x, sort(utils::head(ranked[x$sizes[ranked] > 0], 5)))
  table <- x$fit$domain$table
  panels <- if (length(table$names) == 1 && is.null(table$levels)) {
    own_response_panels(fits, response_curves(fits, nsim = nsim), x$fit)
  } else {
    rate <- function(fit) {
      grid_image(fit$domain$grid, refit(fit) / fit$scale / rate_unit(fit$domain))
    }
    grid <- fits[[1]]$domain$grid
    unit <- intensity_unit(grid, after = "(common scale)")
    map_panels(
      grid, lapply(fits, rate), names(fits), unit, function(k) draw_events(fits[[k]]$domain)
    )
  }
  draw_panels(c(panels, list(test = calibration_panel(x))), which, ...)
  invisible(x)
}
