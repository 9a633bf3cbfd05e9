package client_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

const (
	token     = "a token"
	storedPID = "doi:10.5072/owls"
	stored    = "site,owls\nnorth,3\n"
)

// startFakeNode stands in for a CN and an MN that hold one object.
func startFakeNode() (cnURL, mnURL string, stop func()) {
	answer := func(w http.ResponseWriter, status int, doc dataone.Document) {
		w.WriteHeader(status)
		_, _ = w.Write(dataone.AppendXML(nil, doc))
	}
	refuse := func(w http.ResponseWriter, refusal *dataone.Error) { answer(w, refusal.Code, refusal) }

	routes := http.NewServeMux()
	routes.HandleFunc("POST /cn/v2/reserve", func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("id") == storedPID {
			refuse(w, dataone.IdentifierNotUnique.Errorf("the identifier is in use"))
		}
	})
	routes.HandleFunc("GET /cn/v2/resolve/{id}", func(w http.ResponseWriter, r *http.Request) {
		locations := []dataone.ObjectLocation{{NodeIdentifier: "urn:node:mn1", BaseURL: mnURL}}
		answer(w, http.StatusSeeOther, &dataone.ObjectLocationList{Identifier: r.PathValue("id"), Locations: locations})
	})
	routes.HandleFunc("GET /mn/v2/object/{id}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(stored))
	})
	routes.HandleFunc("POST /mn/v2/object", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer "+token {
			refuse(w, dataone.NotAuthorized.Errorf("sign in"))
		} else if err := checkUpload(r); err != nil {
			refuse(w, dataone.InvalidSystemMetadata.Errorf("%v", err))
		}
	})
	server := httptest.NewUnstartedServer(routes)
	root := "http://" + server.Listener.Addr().String()
	cnURL, mnURL = root+"/cn", root+"/mn"
	server.Start()
	return cnURL, mnURL, server.Close
}

func checkUpload(r *http.Request) error {
	file, _, err := r.FormFile("sysmeta")
	if err != nil {
		return err
	}
	document, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	var m dataone.SystemMetadata
	if err := dataone.ParseXML(document, &m); err != nil {
		return err
	}
	return m.Validate()
}
