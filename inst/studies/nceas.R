# intensity_model() on three regions of the NCEAS benchmark (Elith et al., 2020): the AUC on
# independent surveys. --data=FOLDER has the tables of the R package disdat in its subfolder
# `nceas`.
source("common.R")

covariates <- list(
  AWT = c("bc04", "bc05", "bc06", "bc12", "bc15", "slope", "topo", "tri"),
  NZ = c(
    "age", "deficit", "hillshade", "mas", "mat", "r2pet", "slope", "sseas", "toxicats", "tseas",
    "vpd"
  ),
  SWI = c(
    "bcc", "calc", "ccc", "ddeg", "nutri", "pday", "precyy", "sfroyy", "slope", "sradyy", "swb",
    "topo"
  )
)
categories <- c("age", "toxicats", "calc")

# With --quick, invented tables of the same form.
read_table <- function(region, name) {
  if (!quick) {
    return(utils::read.csv(file.path(option("data"), "nceas", paste0(region, "_", name, ".csv"))))
  }
  count <- if (name == "po") 30 else 400
  columns <- c("x", "y", covariates[[region]], "one")
  values <- lapply(
    columns, function(k) if (k %in% c(categories, "one")) 0:1 else stats::runif(count)
  )
  data.frame(spid = "one", group = "bird", stats::setNames(values, columns))
}

# The rasters are not published. Each record and each background point becomes one pixel, near its
# true neighbours: rows are sorted by x into columns of 100, and each column by y.
species_model <- function(records, background, names) {
  rows <- rbind(records[c("x", "y", names)], background[c("x", "y", names)])
  column <- (rank(rows$x, ties.method = "first") - 1) %/% 100
  order <- order(column, rows$y)
  pixels <- order[seq_len(100 * (max(column) + 1))]
  layers <- lapply(stats::setNames(nm = names), function(name) {
    values <- if (name %in% categories) factor(rows[[name]][pixels]) else rows[[name]][pixels]
    dim(values) <- c(100, max(column) + 1)
    im(values)
  })
  at <- match(seq_len(nrow(records)), order) - 1
  intensity_model(ppp(at %/% 100 + 1, at %% 100 + 1, window = as.owin(layers[[1]])), layers)
}

study("nceas", crossed(region = names(covariates)), function(region) {
  records <- read_table(region, "po")
  background <- read_table(region, "bg")
  scores <- lapply(split(records, records$spid), function(own) {
    fit <- suppressWarnings(species_model(own, background, covariates[[region]]))
    survey <- function(name) {
      read_table(region, paste0(name, if (region == "AWT") paste0("_", own$group[1])))
    }
    ranks <- rank(suppressWarnings(predict(fit, survey("test_env"))))
    present <- survey("test_pa")[[own$spid[1]]] == 1
    auc <- (mean(ranks[present]) - (sum(present) + 1) / 2) / sum(!present)
    data.frame(species = own$spid[1], records = nrow(own), held_out = fit$auc, auc)
  })
  do.call(rbind, scores)
})
