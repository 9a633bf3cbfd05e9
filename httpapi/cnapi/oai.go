package cnapi

import (
	"io"
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/oai"
)

type oaiRoutes struct{ *cnAPI }

func (a oaiRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET " + oai.Path, Name: "Cairn.harvest", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Params: "?verb ?identifier ?metadataPrefix ?from ?until ?set ?resumptionToken", Returns: "Bytes",
			Handle: a.harvest},
		{API: httpapi.Unversioned, Pattern: "POST " + oai.Path, Name: "Cairn.harvest", Least: httpapi.Anyone, Body: httpapi.TokenBody,
			Params: "verb identifier metadataPrefix from until set resumptionToken", Returns: "Bytes",
			Handle: a.harvest},
	}
}

// harvest passes the arguments on as they came, since the protocol has its own answer to one that is repeated or unknown.
func (a oaiRoutes) harvest(c *call) error {
	arguments := c.Request.URL.RawQuery
	if c.Request.Method == http.MethodPost {
		const maxForm = 64 << 10
		form, err := io.ReadAll(http.MaxBytesReader(c.Writer, c.Request.Body, maxForm))
		if err != nil {
			return dataone.InvalidRequest.Errorf("the form cannot be read, or is over 64 KiB")
		}
		arguments += "&" + strings.TrimSpace(string(form))
	}
	if err := c.ReserveMemory(httpapi.DatasetCost); err != nil {
		return err
	}
	c.ExtendWriteDeadline(2)
	answer, err := a.Catalogue.Answer(c.Context(), strings.ReplaceAll(arguments, ";", "%3B"))
	if err == nil {
		c.Send(http.StatusOK, httpapi.TypeXML, answer)
	}
	return err
}
