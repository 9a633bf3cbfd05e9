package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

func ExampleClient_Reserve() {
	cnURL, _, stop := startFakeNode()
	defer stop()
	ctx := context.Background()

	cn := client.New(client.Config{
		URLs:     []string{cnURL}, // list every CN of the cluster
		Token:    func() string { return token },
		Timeout:  10 * time.Second,
		Patience: 30 * time.Second,
	})
	for _, id := range []string{"doi:10.5072/bats", "doi:10.5072/owls"} {
		switch err := cn.Reserve(ctx, id); {
		case err == nil:
			fmt.Println(id, "is reserved")
		case errors.Is(err, dataone.IdentifierNotUnique):
			fmt.Println(id, "is taken")
		default:
			log.Panic(err)
		}
	}
	// Output:
	// doi:10.5072/bats is reserved
	// doi:10.5072/owls is taken
}

func ExampleClient_Create() {
	_, mnURL, stop := startFakeNode()
	defer stop()
	ctx := context.Background()

	content := strings.NewReader("site,bats\nnorth,12\n") // or an *os.File
	checksum, err := dataone.ComputeChecksum("SHA-256", content)
	if err != nil {
		log.Panic(err)
	}
	meta := &dataone.SystemMetadata{
		Identifier:   "doi:10.5072/bats",
		FormatID:     "text/csv",
		Size:         content.Size(),
		Checksum:     checksum,
		RightsHolder: "CN=alice,DC=example,DC=org",
	}
	mn := client.New(client.Config{URLs: []string{mnURL}, Token: func() string { return token }})
	if err := mn.Create(ctx, meta, content); err != nil {
		log.Panic(err)
	}
	fmt.Println("stored", meta.Size, "bytes")
	// Output: stored 19 bytes
}

func ExampleClient_Resolve() {
	cnURL, _, stop := startFakeNode()
	defer stop()
	ctx := context.Background()

	cn := client.New(client.Config{URLs: []string{cnURL}})
	found, err := cn.Resolve(ctx, "doi:10.5072/owls")
	if err != nil {
		log.Panic(err)
	}
	var holders []string
	for _, location := range found.Locations {
		holders = append(holders, location.BaseURL)
	}
	content, err := client.New(client.Config{URLs: holders}).Get(ctx, found.Identifier, 0)
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = content.Close() }()
	if _, err := io.Copy(os.Stdout, content); err != nil {
		log.Panic(err)
	}
	// Output:
	// site,owls
	// north,3
}
