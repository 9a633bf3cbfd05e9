package main

import (
	"context"
	"crypto/rand"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/web/devagency"
)

// devDOIPrefix is for a federation that has none of its own. Nothing under it leaves the machine.
const devDOIPrefix = "10.83333"

// devAgency is the stand-in for DataCite. It has a new address at each start, so the leader then sends it every DOI again.
type devAgency struct {
	*http.Server
	url string
	// flags are those that have a CN call it.
	flags []string
}

func startDevAgency(dir string) (*devAgency, error) {
	agency, passwordFile := &devagency.Agency{User: "CAIRN.DEV", Password: rand.Text()}, filepath.Join(dir, "datacite-password")
	if err := disk.WriteFile(passwordFile, []byte(agency.Password+"\n")); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	a := &devAgency{Server: &http.Server{Handler: agency, ReadHeaderTimeout: time.Minute}, url: "http://" + listener.Addr().String()}
	a.flags = []string{"--datacite-url", a.url, "--datacite-user", agency.User, "--datacite-password-file", passwordFile}
	go func() { _ = a.Serve(listener) }() // which ends with Close
	return a, nil
}

// setDevDOIPrefix leaves alone a prefix that is set, and a format that has none.
func setDevDOIPrefix(ctx context.Context, info *devInfo) error {
	cn := client.New(client.Config{URLs: info.CNs, Token: func() string { return info.AdminToken }, Patience: 10 * time.Second})
	settings, err := client.JSON[map[string]string](ctx, cn, client.Request{Method: http.MethodGet, Path: "/cluster/settings"})
	if prefix, hasSetting := settings["doi-prefix"]; err != nil || !hasSetting || prefix != "" {
		return err
	}
	change := []byte(`{"doi-prefix": "` + devDOIPrefix + `"}`)
	return cn.Call(ctx, client.Request{Method: http.MethodPatch, Path: "/cluster/settings", Body: change})
}
