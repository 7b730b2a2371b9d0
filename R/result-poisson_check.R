#' @export
print.poisson_check <- function(x, ...) {
  if (!all(c("test", "summary", "p.value") %in% names(x)) || nrow(x) != 4) {
    return(NextMethod())
  }
  simulated <- attr(x, "simulated") %||% "Poisson"
  question <- switch(simulated,
    Poisson = "Are the events independent?",
    labels = "Are the cases independent among the controls?",
    "Do the fitted clusters suit the events?"
  )
  finding <- check_finding(x)
  answer <- switch(finding,
    few = "Undecided: there are too few simulations to reject", none = "No departure was found",
    paste("No: there are", finding, "close pairs than in the simulations")
  )
  print_answer(question, NULL, list(
    Answer = paste0(answer, " (DCLF test of L, ", p_text(x$p.value[2]), ")"),
    Simulated = paste(count_of(attr(x, "nsim"), "simulation"), "of", simulated_text(simulated))
  ))
  print(as.data.frame(x), row.names = FALSE, digits = 3)
  cat("\n")
  print_step(check_step(finding, simulated, attr(x, "step")))
  invisible(x)
}

simulated_text <- function(simulated) {
  switch(simulated,
    Poisson = "a Poisson process with the fitted intensity",
    labels = "the cases' labels, drawn again among the cases and controls",
    paste("the fitted", simulated, "clusters about the fitted intensity")
  )
}

# One of the four tests is read, since the least of their p-values would reject too often.
check_finding <- function(check) {
  curves <- attr(check, "envelopes")$L
  if (attr(check, "nsim") < 19) {
    "few"
  } else if (check$p.value[2] > 0.05) {
    "none"
  } else if (sum(curves$obs - (curves$lo + curves$hi) / 2, na.rm = TRUE) > 0) {
    "more"
  } else {
    "fewer"
  }
}

# `step` is the one by which the checked result allows for clusters, if it has one.
check_step <- function(finding, simulated, step) {
  if (finding == "more" && !is.null(step)) {
    return(step)
  }
  new_step(switch(finding,
    few = "give a larger `nsim`", none = "plot() shows the data among the simulations",
    fewer = "plot() shows at which distances",
    more = "use a test with clusters = \"any\", or with \"within\" if the events have dates"
  ))
}

#' @rdname plot_panels
#' @export
plot.poisson_check <- function(x, ..., which = NULL) {
  check_graphics(...)
  check_format(attributes(x))
  one <- function(name) {
    panel(
      function(...) draw_envelope(attr(x, "envelopes")[[name]], name, attr(x, "units"), ...), TRUE
    )
  }
  draw_panels(lapply(c(K = "K", L = "L"), one), which, ...)
  invisible(x)
}

draw_envelope <- function(curves, name, units, ...) {
  distance <- distance_axis("Distance", curves$r, units, ...names())
  unit <- readable_unit(max(curves$r), units, is_own_axis("y", ...names()))
  squared <- name == "K"
  shown <- if (!is.null(unit$name)) paste0(" (", if (squared) "square ", unit$name, ")")
  open_chart(
    list(
      x = range(curves$r), y = range(curves$lo, curves$hi, curves$obs), xlab = distance$label,
      ylab = paste0("Inhomogeneous ", name, shown)
    ), ...,
    ticks = list(x = distance$axis, y = scaled_axis(unit$factor^(1 + squared))),
    margins = c(3.5, 3.5, 1.9, 1)
  )
  draw_band(curves$r, curves$lo, curves$hi, colours$band)
  draw_curve(curves$r, curves$obs, ...)
  draw_legend(
    c("data", "simulations"), lwd = c(2, 8), col = c(list(...)$col[1] %||% 1, colours$band)
  )
}
