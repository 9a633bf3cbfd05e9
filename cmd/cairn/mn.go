package main

import (
	"cmp"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/mn/unfinished"
	"github.com/cairn-federation/cairn/internal/node"
)

func mnCommand() *cobra.Command {
	var o serverOptions
	var m member.Config
	var maxObject, space string
	cmd := &cobra.Command{
		Use: "mn", Short: "Run a Member Node", Args: cobra.NoArgs,
		Example: "  cairn token --secret-file secret --node --subject urn:node:lake > lake.token\n" +
			"  cairn mn --id urn:node:lake --data /var/lib/cairn/mn --http 10.0.1.1:8410 \\\n    --cn http://10.0.0.1:8400/cn,http://10.0.0.2:8400/cn --token-file lake.token",
		RunE: func(cmd *cobra.Command, _ []string) error {
			var err1, err2, err3 error
			m.CNs, err1 = cnURLs(m.CNs)
			m.Limits.MaxObjectSize, err2 = parseSize("max-object-size", maxObject)
			m.Limits.SpaceAllocated, err3 = parseSize("space-allocated", space)
			if err := cmp.Or(err1, err2, err3, o.resolve()); err != nil {
				return err
			}
			if m.Conversions && !slices.Contains(m.Limits.AllowedFormats, node.ConversionFormat) {
				return usagef("--accept-conversions needs --allow-format %s", node.ConversionFormat)
			}
			if m.UploadLife < time.Second {
				return usagef("--keep-unfinished must be at least 1s")
			}
			if os.Getenv("GOGC") == "" { // the heap is a few megabytes, and would be collected without rest
				debug.SetGCPercent(300)
			}
			if os.Getenv("GOMEMLIMIT") == "" {
				debug.SetMemoryLimit(160 << 20)
			}
			mn, err := node.StartMN(node.MNConfig{Common: o.Common, Member: m})
			if err != nil {
				return err
			}
			return o.serve(cmd.Context(), mn)
		},
	}
	o.addFlags(cmd, "127.0.0.1:8410")
	f := cmd.Flags()
	f.StringSliceVar(&m.CNs, "cn", nil, "`URLs` of the CNs")
	f.StringVar(&m.TokenFile, "token-file", "", "`file` with the token from cairn token --node; it is read again when it changes")
	f.StringVar(&m.Name, "name", "", "name in the node list")
	f.StringVar(&m.Description, "description", "", "description in the node list")
	f.StringVar(&m.Contact, "contact", "", "`subject` to contact about the node")
	f.StringVar(&m.Zone, "zone", "", "what the node would fail together with, such as a site; copies are spread over zones")
	f.StringArrayVar(&m.Creators, "allow-create", nil, "only this `subject` or group may create objects here; repeat for more")
	f.BoolVar(&m.NoReplicas, "no-replicas", false, "take no copies of other nodes' objects")
	f.StringVar(&maxObject, "max-object-size", "", "largest replica to take, a `size` such as 10GiB")
	f.StringVar(&space, "space-allocated", "", "room for replicas in all, a `size` such as 2TB")
	f.StringSliceVar(&m.Limits.AllowedNodes, "allow-node", nil, "take replicas only from these `nodes`")
	f.StringSliceVar(&m.Limits.AllowedFormats, "allow-format", nil, "take replicas only in these `formats`")
	f.BoolVar(&m.Conversions, "accept-conversions", false, "take science metadata in other formats as Dublin Core")
	durationFlag(f, &m.UploadLife, "keep-unfinished", unfinished.Life, "how long an interrupted upload can be continued")
	require(cmd, "cn", "token-file")
	return cmd
}

func parseSize(flag, text string) (*uint64, error) {
	if text == "" {
		return nil, nil
	}
	bytes, err := humanize.ParseBytes(text)
	if err != nil {
		return nil, usagef("--%s %q is not a size such as 500MB or 2TiB", flag, text)
	}
	return &bytes, nil
}
