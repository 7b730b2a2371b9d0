#' @export
print.map_comparison <- function(x, ...) {
  print_judged(x)
  print_step(new_step(if (x$offers_history) {
    "give history = TRUE, to set the maps against a plain map of past events"
  } else {
    "plot() shows how much of the ground each map needs to capture the events"
  }))
  invisible(x)
}

print_judged <- function(x) {
  check_format(x)
  scores <- x$scores[order(-x$scores$gain, -x$scores$auc), ]
  decimals <- function(values) sprintf("%.2f", round(values, 2) + 0)
  ranged <- function(score) {
    ends <- lapply(scores[paste0(score, c("", "_lo", "_hi"))], decimals)
    replace(do.call(sprintf, c("%s (%s to %s)", ends)), is.na(scores[[score]]), "none")
  }
  print_answer("Which map predicts best?", x$facts, list(
    Answer = judged_answer(scores, x$differences),
    `Not refitted` = if (length(x$fixed) > 0) {
      paste0(toString(x$fixed), ": a fixed map has an advantage if it was made from these events")
    }
  ))
  table <- data.frame(
    map = scores$map, `gain in bits` = ranged("gain"), AUC = ranged("auc"),
    `in the best tenth` = paste0(
      percent(scores$captured), " (", percent_range(scores$captured_lo, scores$captured_hi), ")"
    ),
    check.names = FALSE
  )
  print(table, row.names = FALSE, right = FALSE)
  cat("\n")
}

# The best map by its gain, against each of the others.
judged_answer <- function(scores, differences) {
  best <- scores$map[1]
  if (is.na(scores$gain[1])) {
    return("No map is an intensity, so compare their AUCs")
  }
  if (nrow(scores) == 1) {
    return(
      paste(
        best, if (isTRUE(scores$gain_lo[1] > 0)) "beats" else "is not shown to beat", "a flat map"
      )
    )
  }
  paired <- differences$first == best | differences$second == best
  own <- differences[paired & !is.na(differences$gain), ]
  others <- paste0(ifelse(own$first == best, own$second, own$first), " (", p_text(own$p.value), ")")
  beaten <- (own$p.value <= 0.05) %in% TRUE
  c(
    if (any(beaten)) paste(best, "beats", some_of(others[beaten])),
    if (!all(beaten)) {
      paste(best, "has the highest gain, but is not shown to beat", some_of(others[!beaten]))
    },
    if (nrow(own) == 0) paste("Only", best, "is an intensity, so compare their AUCs")
  )
}

#' @export
summary.map_comparison <- function(object, ...) {
  check_dots(...)
  structure(list(comparison = object), class = "summary.map_comparison")
}

#' @export
print.summary.map_comparison <- function(x, ...) {
  x <- x$comparison
  print_judged(x)
  print_section("The Boyce index", x$scores[c("map", "boyce", "boyce_lo", "boyce_hi")])
  if (nrow(x$differences) > 0) {
    print_section("Differences: the first less the second", x$differences)
  }
  if (nrow(x$by_fold) > nrow(x$scores)) print_section("Each fold", x$by_fold)
  print_record(x[["data"]])
  print_methods(c(
    x$methods, Buffer = if (x$buffer > 0) distance_text(x$buffer, x$units),
    Assumes = "Squares a quarter of the window wide are nearly independent", Cite = citation_text()
  ))
  invisible(x)
}

#' @export
as.data.frame.map_comparison <- function(x,
                                         row.names = NULL, # nolint: object_name_linter.
                                         optional = FALSE, ...) {
  check_format(x)
  x$scores
}

#' @exportS3Method generics::tidy
tidy.map_comparison <- function(x, ...) { # nolint: object_name_linter.
  with_broom_names(as.data.frame(x), "map", "gain", "gain_lo", "gain_hi")
}

#' @rdname compare_maps
#' @export
plot.map_comparison <- function(x, ..., which = NULL) {
  check_graphics(...)
  check_format(x)
  shades <- group_colours(nrow(x$scores))
  draw_panels(list(
    capture = panel(function(...) draw_capture(x$curves, x$scores$map, shades, ...), TRUE),
    gain = if (!all(is.na(x$scores$gain))) panel(function(...) draw_gains(x$scores, shades, ...))
  ), which, ...)
  invisible(x)
}

draw_capture <- function(curves, names, shades, ...) {
  open_chart(list(
    x = c(0, 100), y = c(0, 100), bty = "n", xlab = "The best of the area (%)",
    ylab = "Events captured (%)"
  ), ..., margins = c(3.5, 3.5, 2.6, 1))
  graphics::abline(0, 1, lty = 2, col = colours$band)
  graphics::abline(v = 10, lty = 3, col = colours$band)
  for (k in seq_along(names)) {
    graphics::lines(
      100 * curves[curves$map == names[k], c("area", "captured")], col = shades[k], lwd = 2
    )
  }
  draw_legend(names, col = shades, lwd = 2, rows = ceiling(length(names) / 4))
}

draw_gains <- function(scores, shades, ...) {
  ends <- range(0, scores$gain, scores$gain_lo, scores$gain_hi, finite = TRUE)
  at <- open_rows(scores$map, list(x = ends, xlab = "Gain (bits per event)", bty = "n"), ...)
  graphics::abline(v = 0, col = colours$band)
  graphics::segments(scores$gain_lo, at, scores$gain_hi, col = shades, lwd = 2)
  graphics::points(scores$gain, at, pch = 19, col = shades)
}
