package main

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

const afterRescue = "%s now holds the state at log index %d.\nStart a CN on it, then join empty CNs to that one.\n"

func restoreCommand() *cobra.Command {
	var dir, secretFile, s3 string
	var trusted auth.TLSFiles
	cmd := &cobra.Command{
		Use: "restore FILE", Short: "Seed a new cluster from a backup", Args: cobra.ExactArgs(1),
		Example: "  cairn restore --data /var/lib/cairn/cn --secret-file /etc/cairn/secret cairn.backup",
		RunE: func(cmd *cobra.Command, args []string) error {
			signer, err := openSigner(secretFile)
			if err != nil {
				return err
			}
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer func() { _ = file.Close() }()
			label, err := node.CheckBackup(io.NewSectionReader(file, 0, 1<<62))
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if label.Format > node.NewestFormat() {
				return fmt.Errorf("%s is of a cluster in format %d, and this release reads up to %d; restore it with a newer one",
					args[0], label.Format, node.NewestFormat())
			}
			if !slices.ContainsFunc(signer.Keys().Keys, func(k auth.Key) bool { return k.ID == label.KeyID }) {
				remark("%s is not the secret that the cluster had at this backup. Tokens made under that one, member nodes' too, will need making anew.", secretFile)
			}
			index, err := node.Restore(cmd.Context(), dir, s3, trusted, file, hclog.Default())
			if err == nil {
				fmt.Printf("The backup is in format %d.\n"+afterRescue, label.Format, dir, index)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&dir, "data", "", "an empty `directory` for the new CN")
	cmd.Flags().StringVar(&secretFile, "secret-file", "", "`file` with the secret that the new cluster will use")
	cmd.Flags().StringVar(&s3, "s3", "", "the new CN's --s3 `URL`, if it has one")
	cmd.Flags().StringVar(&trusted.RootCA, "tls-ca", "", "PEM `file` of further authorities to trust in S3")
	require(cmd, "data", "secret-file")
	return cmd
}

func recoverCommand() *cobra.Command {
	var dir string
	var sure bool
	cmd := &cobra.Command{
		Use: "recover", Short: "Seed a new cluster from a surviving CN, after the quorum is lost for good", Args: cobra.NoArgs,
		Example: "  cairn recover --data /var/lib/cairn/cn --others-are-gone",
		RunE: func(*cobra.Command, []string) error {
			if !sure {
				return usagef("this leaves the old cluster for good, and writes that only its other CNs had are lost; if those can never return, add --others-are-gone")
			}
			index, lost, err := node.Recover(dir, hclog.Default())
			if lost != nil {
				remark("The log was applied only as far as it could be read, so later writes may be lost: %v.", lost)
			}
			if err == nil {
				fmt.Printf(afterRescue, dir, index)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&dir, "data", "", "the stopped CN's data `directory`")
	cmd.Flags().BoolVar(&sure, "others-are-gone", false, "confirm that a quorum of the old cluster will never run again")
	require(cmd, "data")
	return cmd
}
