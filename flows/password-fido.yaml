# A password, then a confirmation in the app, by push or QR code. Put in your nevisFIDO server.
domains:
  mobile: {entry: Password}
states:
  Password:
    class: password
    authLevel: auth.weak
    results: {ok: Phone}
  Phone:
    class: fido-uaf
    authLevel: auth.strong
    properties:
      fidoUafServerUrl: https://fido.example.com/nevisfido
      fidoUafUsername: ${request:userId}
      channelLinkingMode: visualString
      # Written here, so that no caller chooses the text or the number.
      dispatchInformation: '{"notification": {"title": "Confirm your sign-in"}}'
    # `failed` is not listed, so a push that is declined leads back to the choice of device.
    results:
      ok: Done
      error: Failed
      cancel: {next: Password, startOver: true}
  Done: {class: done}
  Failed: {class: error}
