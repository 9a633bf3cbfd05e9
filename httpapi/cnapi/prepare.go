package cnapi

import (
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// preparationRoutes answer what a client must know before it uploads drafts and publishes them.
type preparationRoutes struct{ *cnAPI }

func (a preparationRoutes) table() []route {
	const action = "prepare a dataset"
	return []route{
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPreparePaths, Name: "Cairn.preparePaths", Least: httpapi.SignedIn,
			Body: httpapi.BatchBody, Action: action, Params: "=paths", Returns: "JSON", Handle: httpapi.JSONHandler(a.paths)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPrepareDrafts, Name: "Cairn.prepareDrafts", Least: httpapi.SignedIn,
			Body: httpapi.SettingsBody, Action: action, Params: "=files", Returns: "JSON", Handle: httpapi.JSONHandler(a.drafts)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPrepareDescription, Name: "Cairn.prepareDescription",
			Least: httpapi.SignedIn, Body: httpapi.SettingsBody, Action: action, Params: "=description", Returns: "JSON",
			Handle: httpapi.JSONHandler(a.description)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPrepareDocument, Name: "Cairn.prepareDocument",
			Least: httpapi.SignedIn, Body: httpapi.DocumentBody, Action: action, Params: "?name! ~" + httpapi.PlainBytes,
			Returns: "JSON", Handle: a.document},
	}
}

func (preparationRoutes) paths(c *call, query dataset.PathQuery) (dataset.PathReport, error) {
	const pathCost = 1 << 10
	if err := c.ReserveMemory(int64(min(len(query.Paths), 2*dataset.MaxFiles)) * pathCost); err != nil {
		return dataset.PathReport{}, err
	}
	return datasets.PreparePaths(query)
}

func (a preparationRoutes) drafts(c *call, asked dataset.DraftQuery) (dataset.DraftReport, error) {
	return query(a, c, func(v *fsm.View) (dataset.DraftReport, error) { return datasets.PrepareDrafts(v, c.caller, asked) })
}

func (a preparationRoutes) description(c *call, asked dataset.DescriptionQuery) (dataset.Reading, error) {
	return a.Datasets.ReadDescription(c.Context(), c.caller, asked)
}

func (a preparationRoutes) document(c *call) error {
	content := c.ReadBytes()
	name := c.Required("name")
	if c.Err != nil {
		return c.Err
	}
	reading, err := a.Datasets.ReadDocument(c.Context(), c.caller, name, content)
	if err != nil {
		return err
	}
	return c.ReplyJSON(reading)
}
