package dataset

// PathLags is followed by an identifier, and gives Lags. With ?dataset=true it covers every version's objects.
const PathLags = "lags/"

// Lags names the standard nodes that have yet to show a change, and so may serve by the earlier access rules.
type Lags struct {
	Nodes []string `json:"nodes"`
}
