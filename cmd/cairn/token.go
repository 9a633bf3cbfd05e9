package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
)

// nodeTokenLife is long because a node must not drop out unattended. Revoking
// ends a token early.
const nodeTokenLife = 10 * 365 * 24 * time.Hour

func tokenCommand() *cobra.Command {
	var secretFile, rsaKey, subject string
	var admin, node bool
	var ttl time.Duration
	cmd := &cobra.Command{
		Use: "token", Short: "Print a token for a person, an administrator or a member node", Args: cobra.NoArgs,
		Example: "  cairn token --secret-file secret --subject http://orcid.org/0000-0002-1825-0097\n  cairn token --secret-file secret --subject urn:node:lake --node",
		RunE: func(cmd *cobra.Command, _ []string) error {
			id := auth.Identity{Subject: strings.TrimSpace(subject)}
			switch {
			case dataone.CheckSubject(id.Subject) != nil || dataone.IsSymbolic(id.Subject):
				return usagef("--subject must be one line, of at most 1,024 bytes, that names a person or a node")
			case admin && node:
				return usagef("a token is --admin or --node, not both")
			case ttl <= 0:
				return usagef("--ttl must be positive")
			case rsaKey != "" && (admin || node):
				return usagef("--rsa-key signs only people's tokens")
			case rsaKey != "":
				return printRSAToken(rsaKey, id.Subject, ttl)
			case secretFile == "":
				return usagef("give --secret-file, or --rsa-key for a person's token that Metacat can check")
			case admin:
				id.Role = auth.Admin
			case node:
				id.Role = auth.Node
				if !cmd.Flags().Changed("ttl") {
					ttl = nodeTokenLife
				}
			}
			signer, err := openSigner(secretFile)
			if err == nil {
				fmt.Println(signer.Sign(id, ttl))
			}
			return err
		},
	}
	f := cmd.Flags()
	f.StringVar(&secretFile, "secret-file", "", "`file` with the cluster's secret")
	f.StringVar(&rsaKey, "rsa-key", "", "sign with the RSA key in this `file` instead; the CNs need its certificate as a --trust-key")
	f.StringVar(&subject, "subject", "", "whom the token names: an ORCID, a distinguished name or a node identifier")
	f.BoolVar(&admin, "admin", false, "make an administrator's token")
	f.BoolVar(&node, "node", false, "make a member node's token, which lasts ten years unless --ttl is given")
	durationFlag(f, &ttl, "ttl", 18*time.Hour, "how long it lasts")
	require(cmd, "subject")
	return cmd
}

func printRSAToken(keyFile, subject string, ttl time.Duration) error {
	token, err := auth.SignWithRSA(keyFile, subject, ttl)
	if err != nil {
		return usageError{err}
	}
	fmt.Println(token)
	return nil
}

func openSigner(secretFile string) (*auth.Signer, error) {
	secrets, err := auth.ReadSecrets(secretFile)
	if err != nil {
		return nil, err
	}
	return auth.NewSigner(secrets)
}
