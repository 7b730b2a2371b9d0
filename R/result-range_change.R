#' @export
print.range_change <- function(x, ...) {
  print_change(x)
  step <- if (length(x$cautions) > 0) x$cautions[[1]]$step
  print_step(step %||% new_step("plot() maps what is lost, kept and gained"))
  invisible(x)
}

print_change <- function(x) {
  check_format(x)
  areas <- x$areas
  unit <- readable_unit(sqrt(areas$before), grid_units(x$grid))
  size <- function(area) paste(plain_number(area * unit$factor^2), "square", unit$name %||% "units")
  signed <- function(change) paste0(if (round(100 * change) > 0) "+", whole_percent(change))
  part <- function(area) paste0(size(area), ", or ", percent(area / areas$before), " of the range")
  print_answer(
    paste0("How would the range of `", x$data.name, "` change?"),
    paste("The range holds", percent(x$keep), "of the fitted intensity"),
    c(
      list(
        Change = sprintf(
          "%s %% (%s to %s %%)", signed(areas$change), signed(areas$lo), signed(areas$hi)
        ),
        Area = paste("From", size(areas$before), "to", size(areas$after)),
        Lost = part(areas$lost), Gained = part(areas$gained)
      ),
      chance_row(x$chance), list(Caution = vapply(x$cautions, `[[`, "", "brief"))
    )
  )
}

#' @export
summary.range_change <- function(object, ...) {
  check_dots(...)
  structure(list(change = object), class = "summary.range_change")
}

#' @export
print.summary.range_change <- function(x, ...) {
  print_change(x$change)
  print_record(x$change[["data"]])
  print_methods(c(
    Threshold = paste("The range's edge is at", intensity_text(x$change$threshold, x$change$grid)),
    Assumes = "The events keep their response, and can reach all of the window",
    Cite = citation_text()
  ))
  invisible(x)
}

#' @export
as.data.frame.range_change <- function(x,
                                       row.names = NULL, # nolint: object_name_linter.
                                       optional = FALSE, ...) {
  check_format(x)
  x$areas
}

#' @exportS3Method generics::tidy
tidy.range_change <- function(x, ...) { # nolint: object_name_linter.
  with_broom_names(as.data.frame(x), "change", "change", "lo", "hi")
}

#' @rdname range_change
#' @export
plot.range_change <- function(x, ...) {
  check_graphics(...)
  check_format(x)
  shades <- c("grey90", group_colours(3)[c(2, 1, 3)])
  title <- sprintf(
    "Change in range: %s (%s)", percent(x$areas$change), percent_range(x$areas$lo, x$areas$hi)
  )
  draw_panels(list(map = panel(function(...) draw_classes(x$map, title, shades, ...))), NULL, ...)
  invisible(x)
}
