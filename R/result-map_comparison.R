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
  # An interval that just misses zero must not seem to reach it.
  digits <- 2 + any(round(scores$gain_lo, 2) == 0 & scores$gain_lo > 0, na.rm = TRUE)
  decimals <- function(values) sprintf("%.*f", digits, round(values, digits) + 0)
  ranged <- function(score) {
    ends <- lapply(scores[paste0(score, c("", "_lo", "_hi"))], decimals)
    replace(do.call(sprintf, c("%s (%s to %s)", ends)), is.na(scores[[score]]), "none")
  }
  print_answer("Which map predicts best?", x$facts, list(
    Answer = judged_answer(scores, x$differences),
    Caution = ranking_caution(scores, x$differences),
    Baseline = if (length(x[["holding"]]) > 0) {
      paste0("Held by ", toString(x$holding), "; give `baseline` to score the maps beyond it")
    },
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

# A map may lose by its gain only because it is not on the scale of an intensity.
ranking_caution <- function(scores, differences) {
  best <- scores$map[1]
  own <- differences[differences$first == best | differences$second == best, ]
  first <- own$first == best
  beaten <- (own$p.value <= 0.05 & !ifelse(first, own$auc_lo > 0, own$auc_hi < 0)) %in% TRUE
  if (any(beaten)) {
    paste(
      best, "is not shown to rank places better than",
      paste0(some_of(ifelse(first, own$second, own$first)[beaten]), "."),
      "The gain is unfair to a map that is no intensity, such as a probability"
    )
  }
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
  of_score <- function(score, flat, label) {
    panel(function(...) draw_scores(x$scores, score, flat, label, shades, ...))
  }
  draw_panels(list(
    capture = panel(function(...) draw_capture(x$curves, x$scores$map, shades, ...), TRUE),
    gain = if (!all(is.na(x$scores$gain))) of_score("gain", 0, "Gain (bits per event)"),
    auc = c(of_score("auc", 0.5, "AUC"), spare = !anyNA(x$scores$gain))
  ), which, ...)
  invisible(x)
}

draw_capture <- function(curves, names, shades, ...) {
  open_chart(list(
    x = c(0, 100), y = c(0, 100), bty = "n", xlab = "Area taken, best first (%)",
    ylab = "Events captured (%)"
  ), ...)
  graphics::abline(0, 1, lty = 2, col = colours$band)
  graphics::abline(v = 10, lty = 3, col = colours$band)
  for (k in seq_along(names)) {
    graphics::lines(
      100 * curves[curves$map == names[k], c("area", "captured")], col = shades[k], lwd = 2
    )
  }
  size <- min(0.9, fitting_size(names, 0.5 * graphics::par("pin")[1]))
  graphics::legend("bottomright", names, col = shades, lwd = 2, bty = "n", cex = size)
}

# `flat` is the score of a flat map.
draw_scores <- function(scores, score, flat, label, shades, ...) {
  own <- scores[paste0(score, c("", "_lo", "_hi"))]
  ends <- range(flat, unlist(own), finite = TRUE)
  at <- open_rows(scores$map, list(x = ends, xlab = label, bty = "n"), ...)
  graphics::abline(v = flat, col = colours$band)
  graphics::segments(own[[2]], at, own[[3]], col = shades, lwd = 2)
  graphics::points(own[[1]], at, pch = 19, col = shades)
}
