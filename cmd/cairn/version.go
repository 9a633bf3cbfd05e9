package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/node"
)

// version is set by the Makefile.
var version string

func releaseName() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return cmp.Or(version, info.Main.Version)
	}
	return cmp.Or(version, "(devel)")
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the release and the newest format that it reads", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			fmt.Printf("cairn %s (format %d, %s, %s/%s)\n", releaseName(), node.NewestFormat(), runtime.Version(), runtime.GOOS,
				runtime.GOARCH)
		},
	}
}
