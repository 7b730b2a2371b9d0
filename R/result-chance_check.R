#' @export
print.chance_check <- function(x, ...) {
  x <- migrated(x)
  print_chance(x)
  print_step(pressing_caution(x)$step %||% new_step(if (cannot_reject(x)) {
    "give a larger `nsim`"
  } else if (x$p.value <= 0.05 && isTRUE(x[["at_points"]])) {
    "predict() applies the model to new covariates"
  } else if (x$p.value <= 0.05) {
    "explain_pattern() says for which of the covariates there is evidence"
  } else {
    "use the map only inside this window, unless a wider one or fewer covariates can beat chance"
  }))
  invisible(x)
}

print_chance <- function(x) {
  row <- function(score, text) {
    own <- x$scores[x$scores$score == score, ]
    if (!is.na(own$observed)) {
      sprintf(
        "%s, against %s by chance (up to %s)", text(own$observed), text(own$chance), text(own$hi)
      )
    }
  }
  decimals <- function(value) sprintf("%.2f", round(value, 2) + 0)
  share <- row("share", percent)
  print_answer("Do the covariates beat unrelated maps?", x$facts, list(
    Answer = paste0(capitalised(chance_answer(x)), " (", p_text(x$p.value), ")"),
    Explained = if (!is.null(share)) {
      paste0(share, ", at a scale of ", distance_text(x$scale, x$units))
    },
    Gain = row("gain", decimals), AUC = row("auc", decimals),
    Scores = "They are those of one quick, flexible fit to each stack, and not your result's own"
  ))
}

chance_answer <- function(check) {
  if (length(check$cautions) > 0) {
    "the events lie in too few places to say"
  } else if (cannot_reject(check)) {
    "there are too few chance maps to say"
  } else if (check$p.value <= 0.05) {
    "the covariates beat chance"
  } else {
    "the covariates do not beat chance"
  }
}

# The row that stands beside every share, gain and AUC.
chance_row <- function(check) {
  if (is.null(check)) {
    return(list(`By chance` = "Unrelated maps can score well too: see check_chance()"))
  }
  share <- check$scores[check$scores$score == "share", ]
  auc <- check$scores[check$scores$score == "auc", ]
  score <- if (is.na(share$chance)) {
    sprintf("have an AUC of %.2f (up to %.2f)", auc$chance, auc$hi)
  } else {
    sprintf("explain %s (up to %s)", percent(share$chance), percent(share$hi))
  }
  list(`By chance` = paste0(
    "Unrelated maps as smooth ", score, "; ", chance_answer(check), " (", p_text(check$p.value), ")"
  ))
}

#' @export
summary.chance_check <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  methods <- c(
    object$methods,
    Cells = paste(distance_text(object$cell, object$units), "wide, for every stack"),
    Assumes = "An unrelated covariate could as well have had its highs and lows elsewhere",
    Cite = citation_text()
  )
  structure(list(test = object, methods = methods), class = "summary.chance_check")
}

#' @export
print.summary.chance_check <- function(x, ...) {
  print_chance(x$test)
  print_htest(x$test)
  print_record(x$test[["data"]])
  print_methods(x$methods)
  invisible(x)
}

#' @rdname plot_panels
#' @export
plot.chance_check <- function(x, ..., which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  labels <- c(share = "Share explained (%)", gain = "Gain (bits per event)", auc = "AUC")
  scores <- x$scores[!is.na(x$scores$observed), ]
  one <- function(score, observed) {
    size <- if (score == "share") 100 else 1
    own <- list(
      statistic = stats::setNames(size * observed, labels[[score]]),
      replicates = size * stats::na.omit(x$chance_scores[[score]])
    )
    panel(function(...) draw_calibration(own, ..., heading = NULL, counted = "Chance stacks"), TRUE)
  }
  heading <- paste0(
    capitalised(chance_answer(x)), " (", p_text(x$p.value), "); they are the red line"
  )
  draw_panels(Map(one, scores$score, scores$observed), which, ..., heading = heading)
  invisible(x)
}

#' @export
as.data.frame.chance_check <- function(x,
                                       row.names = NULL, # nolint: object_name_linter.
                                       optional = FALSE, ...) {
  migrated(x)$scores
}
