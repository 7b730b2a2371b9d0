#' What did ppgof make of my data?
#'
#' Reads events and covariates as every other function would, and fits nothing. The result is the
#' *record* of that reading, which every fit and test also holds as `data` and shows in its
#' `summary()`. Its plot draws the events and the window over each layer, so that a layer that is
#' transposed, flipped or misplaced shows at a glance.
#'
#' @details
#' The record names each input's file, columns, reference system and grid. For a series it gives the
#' time axis, and how the events were matched with it. It lists each row that was dropped, with the
#' reason, and keeps every message and warning of the reading.
#'
#' The plot shows the layers as the analysis sees them, on a coarse copy of its pixels, and up to
#' 1,000 events. Dropped events are red crosses, and ground with no value is grey. Of patterns that
#' have their own maps it shows the largest.
#'
#' [intensity_model()] and [explain_pattern()] have `crs = "equal-area"` by default, so give that
#' here to see what they see.
#'
#' @inheritParams intensity_covariate
#' @param covariates `NULL`, or up to 100 covariates, in any form that [as_covariate()] takes.
#' @param x A record.
#' @param which `NULL`, or the names or numbers of the layers to draw; see [plot_panels].
#' @param ... For `plot()`, graphical arguments. Otherwise must be empty.
#' @return A list of class `data_record`, with
#'
#' * `facts`, a data frame with the `input`, the `item` and its `value`, which `as.data.frame()`
#'   also gives;
#' * `dropped`, a data frame with the `input`, the `row` and the `reason` of each dropped event.
#'   Rows are numbered from the first under the header;
#' * `notes`, the messages and warnings.
#' @seealso [as_pattern()] and [as_covariate()] say what can be read.
#' @examples
#' library(spatstat)
#' trees <- rbind(as.data.frame(bei), c(NA, 10), c(1200, 300))
#' record <- check_data(trees, bei.extra, window = Window(bei))
#' record
#' record$dropped
#' plot(record)
#' @export
check_data <- function(X, covariates = NULL, ..., baseline = NULL, window = NULL, crs = NULL,
                       by = NULL, times = NULL, dimyx = NULL) {
  check_dots(...)
  check_given("X")
  name <- covariate_name(label_of(substitute(covariates), "covariates"))
  area <- c(study_area(window, dimyx, baseline, crs, by, times), keep_empty = TRUE, rows = TRUE)
  read_domain(X, stats::setNames(list(covariates), name), area, least = 1)$record
}
